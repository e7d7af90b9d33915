"""From the velocity that a policy wants to the commands that a hull can follow."""
