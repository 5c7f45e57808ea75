"""Many groups at once, such as the parts of a storeroom. Each borrows from the others as far as its data are few."""
