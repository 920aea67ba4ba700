"""A Stefan problem in a box, which tests vary."""

from runs import prm

BOX = {"Extent": "1, 1", "Cells": "6, 3"}


def slab(geometry=BOX, **model):
    return prm(Geometry=geometry, Model={
        "Minus_fields": "a", "Plus_fields": "b",
        "Interface_conditions": "a = 0; b = 0; flux(a) = flux(b)",
        "Boundary_conditions": "bottom: a = -1 + 0.2*cos(pi*x); top: b = 1"} | model)
