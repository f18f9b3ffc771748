# Cognision event-related potentials (private), in the processed layouts.
defaults: [processed, _self_]

name: cognision_erp
dataset: Cognision-ERP
published: {AD: 90, HC: 87}
