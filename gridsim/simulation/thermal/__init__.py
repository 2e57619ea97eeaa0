"""Heat conduction through the mount. Internal."""
