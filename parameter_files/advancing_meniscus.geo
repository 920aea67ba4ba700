// Half a tube under a flat surface. The cells at the contact line resolve the slip length.
DefineConstant[slip = 0.001];
Point(1) = {0, -2, 0, 0.4}; Point(2) = {1, -2, 0, 0.4};
Point(3) = {1, 0, 0, slip}; Point(4) = {0, 0, 0, 0.4};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("far") = {1}; Physical Curve("wall") = {2}; Physical Curve("meniscus") = {3};
Physical Surface("liquid") = {1};
