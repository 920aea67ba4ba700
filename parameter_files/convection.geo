// A square cavity, molten on the left and solid on the right.
Point(1) = {0, 0, 0}; Point(2) = {0.6, 0, 0}; Point(3) = {1, 0, 0};
Point(4) = {1, 1, 0}; Point(5) = {0.6, 1, 0}; Point(6) = {0, 1, 0};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Curve{3, 6, 7} = 13; Transfinite Curve{1, 5} = 9; Transfinite Curve{2, 4} = 4;
Transfinite Surface{1, 2}; Recombine Surface{1, 2};
Physical Surface("melt") = {1}; Physical Surface("solid") = {2};
Physical Curve("hot") = {6}; Physical Curve("cold") = {3}; Physical Curve("lids") = {1, 2, 4, 5};
