"""Works out numbers from run records: measures, intervals and claims. It shows nothing."""
