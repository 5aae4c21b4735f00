"""What is applied to a series: a family's power, then differences; and the way back."""
