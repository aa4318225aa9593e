"""From a programme's figures to settings that fit them, and to what each lever would give."""
