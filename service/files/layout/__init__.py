"""The last stage: from columns with roles to lives, and from lives to a sample."""
