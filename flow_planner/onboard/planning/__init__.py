"""Every solve on board, and the choice among the policies that they give."""
