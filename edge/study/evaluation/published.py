"""The relations of Brondi's thesis (Part II). They are the yardstick, so they follow no profile."""

from edge.seismology.relations import Relation

PGV_OF_PD = Relation(1.23, 0.85, 0.40)
PGV_OF_IV2 = Relation(0.96, 0.46, 0.32)
INTENSITY_OF_IV2 = Relation(6.4794, 0.951, 0.79)
INTENSITY_OF_PGV = Relation(5.11, 2.35, 0.26)
INTENSITY_OF_HOUSNER_M = Relation(7.9501, 2.2661, 0.46)
