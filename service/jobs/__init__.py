"""Background jobs. The API reaches the `store` through the `gateway`; a `supervisor` keeps `worker` processes."""
