"""The voids in a joint, as shapes. Internal."""
