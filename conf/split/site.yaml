# Hold out each site in turn, and train on the others. A site may have only controls.
name: site
by: site # the `site` column where a dataset has one, else the dataset; `dataset` ignores the column
test: null # hold out only these sites, such as [Lyon,Oslo]
validation: 0.2 # share of the other sites' people that validates; 0 trains on them all
train_share: 1.0 # of each class's training people, for a learning curve
