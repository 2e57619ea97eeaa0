"""The physical models from which a junction's law may follow: measured curves, silicon and emitters. Internal."""
