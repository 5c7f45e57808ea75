"""What every request passes through. `service.http.app` gives the order."""
