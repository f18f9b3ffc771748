# Cognision's event-related potentials, in the processed layouts.
# Credit: Cecchi et al. 2015
# Licence: none
# Access: private
# Tested on: synthetic files in its layout
defaults: [processed, _self_]

name: cognision_erp
dataset: Cognision-ERP
published: {AD: 90, HC: 87}
