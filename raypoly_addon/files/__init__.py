"""Ray and lens files in; hits, surveys and images out."""
