"""From the velocity that a policy asks for to the commands that a hull can follow."""
