// A pipe of radius 0.15 at depth 1, in a first guess of radius 0.45 at the dry zone.
SetFactory("OpenCASCADE");
Rectangle(1) = {-2, -2.5, 0, 4, 2.5};
Disk(2) = {0, -1, 0, 0.45};
Disk(3) = {0, -1, 0, 0.15};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2};};
BooleanDifference(5) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Coherence;
Physical Surface("wet") = {4};
Physical Surface("dry") = {5};
Physical Curve("pipe") = Curve In BoundingBox{-0.2, -1.2, -1, 0.2, -0.8, 1};
Physical Curve("surface") = Curve In BoundingBox{-3, -0.1, -1, 3, 0.1, 1};
Physical Curve("water table") = Curve In BoundingBox{-3, -2.6, -1, 3, -2.4, 1};
Mesh.MeshSizeMax = 0.45;
Mesh.MeshSizeFromCurvature = 14;
Mesh.ElementOrder = 2;
