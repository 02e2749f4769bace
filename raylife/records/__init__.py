"""What a fit or a study found, and the words for it. Plots, reports and files start here."""
