"""Control charts: a baseline forecasts each period, and a chart accumulates the forecast errors."""
