"""The generated coauthor network of ``connclust demo``, and the job that clusters it."""
