"""Dispersion and ellipticity of surface waves."""
