// Ice round a pipe in a bath, on few cells.
SetFactory("OpenCASCADE");
DefineConstant[pipe = 0.2];
Circle(1) = {0, 0, 0, pipe}; Circle(2) = {0, 0, 0, 0.5}; Circle(3) = {0, 0, 0, 3};
Curve Loop(1) = {1}; Curve Loop(2) = {2}; Curve Loop(3) = {3};
Plane Surface(1) = {2, 1}; Plane Surface(2) = {3, 2};
Physical Surface("ice") = {1}; Physical Surface("water") = {2};
Physical Curve("pipe") = {1}; Physical Curve("bath") = {3};
Mesh.MeshSizeFromCurvature = 12; Mesh.MeshSizeMax = 1;
