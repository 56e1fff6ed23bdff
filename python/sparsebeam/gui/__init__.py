"""The Qt display: a block that takes selections, and the views that it draws."""
