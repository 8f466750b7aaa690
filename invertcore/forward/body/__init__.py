"""Receiver functions of P and S waves."""
