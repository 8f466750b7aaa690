"""Body waves: receiver functions from earthquake records, H-κ stacks and CCP sections."""
