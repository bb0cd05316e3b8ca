"""Results on disk, and the matrices and cuts that are kept between solves."""
