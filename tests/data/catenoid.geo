DefineConstant[R = 2];
Point(1) = {0, -1, 0, 0.5}; Point(2) = {R, -1, 0, 0.2}; Point(3) = {R, 1, 0, 0.2}; Point(4) = {0, 1, 0, 0.5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Surface("inside") = {1}; Physical Curve("rings") = {1, 3}; Physical Curve("film") = {2};
