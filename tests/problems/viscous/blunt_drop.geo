// A quarter of a disk. Its corner at the table must open to 155 degrees.
R = 0.0003666814556807969;
Point(1) = {0, 0, 0, R/6}; Point(2) = {R, 0, 0, R/8}; Point(3) = {0, R, 0, R/6};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
Physical Curve("table") = {1}; Physical Curve("surface") = {2}; Physical Curve("middle") = {3};
Physical Surface("drop") = {1};
