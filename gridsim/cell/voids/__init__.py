"""The voids in a bonding layer, such as the solder, as shapes. Internal."""
