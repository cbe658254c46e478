"""What `mask`, `export` and `apply` share: from a user's sources to one mask on one grid."""
