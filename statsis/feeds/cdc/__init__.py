"""The US CDC: its data server, its weekly tables of notifiable diseases, and its hospital admissions."""
