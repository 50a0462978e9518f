"""What people read: the bulletin, its charts, the site and exports."""
