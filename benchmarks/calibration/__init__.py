"""How often a 95% interval holds what then happens, for Lifecast and for the plug-in method."""
