// A quarter of a lens on a bath.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 0.75, -Pi/2, Pi/2, Pi/2};
Cylinder(2) = {0, 0, -1.5, 0, 0, 1.5, 2, Pi/2};
BooleanFragments{Volume{1, 2}; Delete;}{}
e = 1e-4;
oil() = Volume In BoundingBox{-1, -1, -1, 1, 1, 1};
water() = Volume{:};
water() -= oil();
flat() = Surface In BoundingBox{-e, -3, -3, e, 3, 3};
flat() += Surface In BoundingBox{-3, -e, -3, 3, e, 3};
level() = Surface In BoundingBox{-3, -3, -e, 3, 3, e};
roof() = Surface In BoundingBox{-1, -1, -e, 1, 1, 1};
floor() = Surface In BoundingBox{-1, -1, -1, 1, 1, e};
bath() = level();
bath() -= roof();
roof() -= {flat(), level()};
floor() -= {flat(), level()};
Physical Volume("oil") = oil();
Physical Volume("water") = water();
Physical Surface("roof") = roof();
Physical Surface("floor") = floor();
Physical Surface("bath") = bath();
Mesh.MeshSizeMin = 0.5;
Mesh.MeshSizeMax = 0.6;
