"""What the problem is: domain, vehicle, flow, obstacles and costs."""
