# Hold out each site in turn, and train on the others. A site may have only controls.
name: site
by: site # the `site` column where a dataset has one, else the dataset; `dataset` ignores the column
test: null # hold out only these sites, such as [Lyon,Oslo]
validation: 0.2
train_share: 1.0
