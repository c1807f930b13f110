"""What every layer uses: errors and checks, files, hashes, progress bars, threads and compilation."""
