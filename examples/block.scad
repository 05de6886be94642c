// The unit cube, which an assembly resizes.
cube(1);
