"""What every stage needs: checks, doubts, threads, storage and small linear algebra."""
