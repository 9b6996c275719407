"""The particle filter: predict, associate, weigh, estimate, resample."""
