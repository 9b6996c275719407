"""Generated worlds and drives: noise, clutter, kidnappings."""
