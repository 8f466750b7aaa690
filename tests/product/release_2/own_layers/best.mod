MODEL.01
Best model of invertcore's rjmcmc, seed 0
ISOTROPIC
KGS
SPHERICAL EARTH
1-D
CONSTANT VELOCITY
LINE08
LINE09
LINE10
LINE11
          H(KM)        VP(KM/S)        VS(KM/S)      RHO(GM/CC)    QP    QS  ETAP  ETAS FREFP FREFS
    34.70862427     6.308572504     3.604898574      2.78630378   0.0   0.0   0.0   0.0   1.0   1.0
            0.0     8.208119456     4.690353975     3.366216246   0.0   0.0   0.0   0.0   1.0   1.0
