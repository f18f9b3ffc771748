# What a paper may cite, as plain text. `for` names the datasets, models and objectives that an
# entry belongs to. Fields come from the works themselves, the datasets' descriptions, the reference
# lists of the papers that eegad implements, and the packages' metadata. One that none of these gave
# is left out.

# Datasets
miltiadous2023data:
  for: [data/adftd, data/adftd_photic]
  author: Miltiadous, A. and Tzimourta, K. D. and Afrantou, T. and Ioannidis, P. and Grigoriadis, N. and Tsalikakis, D. G. and Angelidis, P. and Tsipouras, M. G. and Glavas, E. and Giannakeas, N. and Tzallas, A. T.
  title: A Dataset of Scalp EEG Recordings of Alzheimer's Disease, Frontotemporal Dementia and Healthy Subjects from Routine EEG
  journal: Data
  volume: 8
  number: 6
  pages: 95
  year: 2023
  doi: 10.3390/data8060095
miltiadous2023dice:
  for: [data/adftd, model/dicenet] # the dataset's description asks for it
  author: Miltiadous, A. and Gionanidis, E. and Tzimourta, K. D. and Giannakeas, N. and Tzallas, A. T.
  title: "DICE-net: A Novel Convolution-Transformer Architecture for Alzheimer Detection in EEG Signals"
  journal: IEEE Access
  year: 2023
  doi: 10.1109/ACCESS.2023.3294618
ds006036:
  for: [data/adftd_photic]
  author: Aimilia Ntetska and Andreas Miltiadous and Alexandros T. Tzallas and Katerina D. Tzimourta and Theodora Afrantou and Panagiotis Ioannidis and Dimitrios G. Tsalikakis and Nikolaos Grigoriadis and Pantelis Angelidis and Konstantinos Sakkas and Emmanouil D. Oikonomou and Nikolaos Giannakeas and Markos G. Tsipouras
  title: "A complementary dataset of open-eyes EEG recordings in a photo-stimulation setting from: Alzheimer's disease, Frontotemporal dementia and Healthy subjects"
  howpublished: OpenNeuro
  doi: 10.18112/openneuro.ds006036.v1.0.6
lahijanian2024:
  for: [data/ad_auditory]
  author: Lahijanian, M. and Aghajan, H. and Vahabi, Z.
  title: Auditory gamma-band entrainment enhances default mode network connectivity in dementia patients
  journal: Sci Rep
  volume: 14
  pages: 13153
  year: 2024
  doi: 10.1038/s41598-024-63727-z
vicchietti2023:
  for: [data/adfsu]
  author: Vicchietti, M. L. and Ramos, F. M. and Betting, L. E. and Campanharo, A. S.
  title: Computational methods of EEG signals analysis for Alzheimer's disease classification
  journal: Scientific Reports
  volume: 13
  number: 1
  pages: 8184
  year: 2023
alves2022:
  for: [data/adsz]
  author: Alves, C. L. and Pineda, A. M. and Roster, K. and Thielemann, C. and Rodrigues, F. A.
  title: "EEG functional connectivity and deep learning for automatic diagnosis of brain disorders: Alzheimer's disease and schizophrenia"
  journal: "Journal of Physics: Complexity"
  volume: 3
  number: 2
  pages: "025001"
  year: 2022
  doi: 10.1088/2632-072X/ac5f8d
escudero2006:
  for: [data/apava]
  author: Escudero, J. and Abásolo, D. and Hornero, R. and Espino, P. and López, M.
  title: Analysis of electroencephalograms in Alzheimer's disease patients with multiscale entropy
  journal: Physiological Measurement
  volume: 27
  number: 11
  pages: 1091
  year: 2006
  doi: 10.1088/0967-3334/27/11/004
prado2023:
  for: [data/brainlat]
  author: Prado, P. and Medel, V. and Gonzalez-Gomez, R. and Sainz-Ballesteros, A. and Vidal, V. and Santamaría-García, H. and Moguilner, S. and Mejia, J. and Slachevsky, A. and Behrens, M. I. and others
  title: The BrainLat project, a multimodal neuroimaging dataset of neurodegeneration from underrepresented backgrounds
  journal: Scientific Data
  volume: 10
  number: 1
  pages: 889
  year: 2023
kim2023:
  for: [data/caueeg]
  author: Min-jae Kim and Young Chul Youn and Joonki Paik
  title: "Deep learning-based EEG analysis to classify normal, mild cognitive impairment, and dementia: Algorithms and dataset"
  journal: NeuroImage
  volume: 272
  pages: 120054
  year: 2023
shor2021:
  for: [data/padic]
  author: Oded Shor and Amir Glik and Amit Yaniv-Rosenfeld and Avi Valevski and Abraham Weizman and Andrei Khrennikov and Felix Benninger
  title: EEG p-adic quantum potential accurately identifies depression, schizophrenia and cognitive decline
  journal: PLoS One
  volume: 16
  number: 8
  pages: e0255529
  year: 2021
ds003478:
  for: [data/depression]
  author: James F Cavanagh
  title: "EEG: Depression rest"
  howpublished: OpenNeuro
  doi: 10.18112/openneuro.ds003478.v1.1.0
dzianok2024:
  for: [data/pearl_neuro]
  author: Dzianok, P. and Kublik, E.
  title: "PEARL-Neuro Database: EEG, fMRI, health and lifestyle data of middle-aged people at risk of dementia"
  journal: Sci Data
  volume: 11
  pages: 276
  year: 2024
  doi: 10.1038/s41597-024-03106-5
ds005385:
  for: [data/reeg_baca]
  author: Edmund Wascher and Daniel Schneider and Patrick D. Gajewski and Stephan Getzmann
  title: Resting-state EEG data before and after cognitive activity across the adult lifespan and a 5-year follow-up
  howpublished: OpenNeuro
  doi: 10.18112/openneuro.ds005385.v1.0.3
ds004584:
  for: [data/reeg_pd]
  author: Arun Singh and Rachel Cole and Arturo Espinoza and Jim Cavanagh and Nandakumar Narayanan
  title: Rest eyes open
  howpublished: OpenNeuro
  doi: 10.18112/openneuro.ds004584.v1.0.0
hatlestadhall2022:
  for: [data/reeg_srm]
  author: Hatlestad-Hall, C. and Rygvold, T. W. and Andersson, S.
  title: BIDS-structured resting-state electroencephalography (EEG) data extracted from an experimental paradigm
  journal: Data in Brief
  volume: 45
  pages: 108647
  year: 2022
  doi: 10.1016/j.dib.2022.108647
vandijk2022:
  for: [data/tdbrain]
  author: Van Dijk, H. and Van Wingen, G. and Denys, D. and Olbrich, S. and Van Ruth, R. and Arns, M.
  title: The two decades brainclinics research archive for insights in neurophysiology (TDBRAIN) database
  journal: Scientific Data
  volume: 9
  number: 1
  pages: 333
  year: 2022
veloso2017:
  for: [data/tuep]
  author: Veloso, L. and McHugh, J. and Von Weltin, E. and Lopez, S. and Obeid, I. and Picone, J.
  title: "Big data resources for EEGs: Enabling deep learning research"
  booktitle: 2017 IEEE Signal Processing in Medicine and Biology Symposium (SPMB)
  pages: 1–3
  year: 2017

# Models and methods
wang2024adformer:
  for: [model/adformer, model/adformer_small]
  author: Yihe Wang and Nadia Mammone and Darina Petrovsky and Alexandros T. Tzallas and Francesco C. Morabito and Xiang Zhang
  title: "ADformer: A Multi-Granularity Spatial-Temporal Transformer for EEG-Based Alzheimer Detection"
  howpublished: arXiv:2409.00032
  year: 2024
lead:
  for: [model/lead, model/lead_small, model/lead2, model/lead2_small, objective/contrastive, objective/lead2]
  title: "LEAD: Large Foundation Model for EEG-Based Alzheimer's Disease Detection"
  howpublished: arXiv:2502.01678
zini2025:
  for: [model/mtdnet]
  author: Simone Zini and Thomas Barbera and Simone Bianco and Paolo Napoletano
  title: Alzheimer's disease classification from EEG using a multiscale temporal deep network
  journal: Biomedical Signal Processing and Control
  year: 2025
  doi: 10.1016/j.bspc.2025.109321
dharia2025:
  for: [model/dtca]
  author: Shyamal Y. Dharia and Qian Liu and Stephen D. Smith and Camilo E. Valderrama
  title: Dual-Transformer Cross-Attention Framework for Alzheimer's disease detection via dPTE-Guided EEG channel selection and multi-modal integration
  journal: Biomedical Signal Processing and Control
  year: 2025
  doi: 10.1016/j.bspc.2025.108390
yang2024:
  for: [model/biot, objective/biot]
  author: Chaoqi Yang and M Westover and Jimeng Sun
  title: "BIOT: Biosignal transformer for cross-data learning in the wild"
  journal: Advances in Neural Information Processing Systems
  volume: 36
  year: 2024
wang2025cbramod:
  for: [model/cbramod]
  author: Jiquan Wang and Sha Zhao and Zhiling Luo and Yangxuan Zhou and Haiteng Jiang and Shijian Li and Tao Li and Gang Pan
  title: "CBraMod: A criss-cross brain foundation model for EEG decoding"
  booktitle: ICLR
  year: 2025
zhang2023:
  for: [model/crossformer]
  author: Yunhao Zhang and Junchi Yan
  title: "Crossformer: Transformer utilizing cross-dimension dependency for multivariate time series forecasting"
  booktitle: 11th International Conference on Learning Representations
  year: 2023
foumani2024:
  for: [model/eeg2rep, objective/eeg2rep]
  author: Mohammadi Foumani, N. and Mackellar, G. and Ghane, S. and Irtza, S. and Nguyen, N. and Salehi, M.
  title: "EEG2Rep: enhancing self-supervised EEG representation through informative masked inputs"
  booktitle: Proceedings of the 30th ACM SIGKDD Conference on Knowledge Discovery and Data Mining
  pages: 5544–5555
  year: 2024
song2022:
  for: [model/eegconformer]
  author: Yonghao Song and Qingqing Zheng and Bingchuan Liu and Xiaorong Gao
  title: "EEG Conformer: Convolutional transformer for EEG decoding and visualization"
  journal: IEEE Transactions on Neural Systems and Rehabilitation Engineering
  volume: 31
  pages: 710–719
  year: 2022
zhang2021:
  for: [model/eeginception]
  author: Ce Zhang and Young-Keun Kim and Azim Eskandarian
  title: "EEG-Inception: an accurate and robust end-to-end neural network for EEG-based motor imagery classification"
  journal: Journal of Neural Engineering
  volume: 18
  number: 4
  pages: "046014"
  year: 2021
lawhern2018:
  for: [model/eegnet]
  author: Vernon J Lawhern and Amelia J Solon and Nicholas R Waytowich and Stephen M Gordon and Chou P Hung and Brent J Lance
  title: "EEGNet: a compact convolutional neural network for EEG-based brain–computer interfaces"
  journal: Journal of Neural Engineering
  volume: 15
  number: 5
  pages: "056013"
  year: 2018
wang2024eegpt:
  for: [model/eegpt]
  author: Guangyu Wang and Wenchao Liu and Yuhong He and Cong Xu and Lin Ma and Haifeng Li
  title: "EEGPT: Pretrained transformer for universal and reliable representation of EEG signals"
  journal: Advances in Neural Information Processing Systems
  year: 2024
liu2024:
  for: [model/itransformer]
  author: Yong Liu and Tengge Hu and Haoran Zhang and Haixu Wu and Shiyu Wang and Lintao Ma and Mingsheng Long
  title: "iTransformer: Inverted transformers are effective for time series forecasting"
  booktitle: International Conference on Learning Representations
  year: 2024
jiang2024:
  for: [model/labram]
  author: Wei-Bang Jiang and Li-Ming Zhao and Bao-Liang Lu
  title: Large brain model for learning generic representations with tremendous EEG data in BCI
  booktitle: The Twelfth International Conference on Learning Representations
  year: 2024
kachare2024:
  for: [model/lcadnet]
  author: P. Kachare and D. Puri and S. B. Sangle and I. Al-Shourbaji and A. Jabbari and R. Kirner and A. Alameen and H. Migdady and L. Abualigah
  title: "LCADNet: a novel light CNN architecture for EEG-based Alzheimer disease detection"
  journal: Phys. Eng. Sci. Med.
  volume: 47
  number: 3
  pages: 1037–1050
  year: 2024
  doi: 10.1007/s13246-024-01425-w
doner2025:
  for: [model/luna]
  author: Döner, B. and Ingolfsson, T. M. and Benini, L. and Li, Y.
  title: "LUNA: Efficient and Topology-Agnostic Foundation Model for EEG Signal Analysis"
  booktitle: The Thirty-Ninth Annual Conference on Neural Information Processing Systems
  year: 2025
wang2024medformer:
  for: [model/medformer]
  author: Yihe Wang and Nan Huang and Taida Li and Yujun Yan and Xiang Zhang
  title: "Medformer: A multi-granularity patching transformer for medical time-series classification"
  journal: Advances in Neural Information Processing Systems
  volume: 37
  pages: 36314–36341
  year: 2024
fan2025:
  for: [model/medgnn]
  author: Wei Fan and Jingru Fei and Dingyu Guo and Kun Yi and Xiaozhuang Song and Haolong Xiang and Hangting Ye and Min Li
  title: Towards multi-resolution spatiotemporal graph learning for medical time series classification
  booktitle: Proceedings of the ACM on Web Conference 2025
  pages: 5054–5064
  year: 2025
elouahidi2025:
  for: [model/reve]
  author: El Ouahidi, Y. and Lys, J. and Thölke, P. and Farrugia, N. and Pasdeloup, B. and Gripon, V. and Jerbi, K. and Lioi, G.
  title: "REVE: A Foundation Model for EEG - Adapting to Any Setup with Large-Scale Pretraining on 25,000 Subjects"
  booktitle: The Thirty-Ninth Annual Conference on Neural Information Processing Systems
  year: 2025
bai2018:
  for: [model/tcn]
  author: Bai, S. and Kolter, J. Z. and Koltun, V.
  title: An empirical evaluation of generic convolutional and recurrent networks for sequence modeling
  howpublished: arXiv:1803.01271
  year: 2018
wu2023:
  for: [model/timesnet]
  author: Wu, H. and Hu, T. and Liu, Y. and Zhou, H. and Wang, J. and Long, M.
  title: "TimesNet: Temporal 2D-variation modeling for general time series analysis"
  booktitle: International Conference on Learning Representations
  year: 2023
yue2022:
  for: [model/ts2vec, objective/ts2vec]
  author: Yue, Z. and Wang, Y. and Duan, J. and Yang, T. and Huang, C. and Tong, Y. and Xu, B.
  title: "TS2Vec: Towards universal representation of time series"
  booktitle: Proceedings of the AAAI Conference on Artificial Intelligence
  volume: 36
  pages: 8980–8987
  year: 2022
zerveas2021:
  for: [model/tst, model/transformer]
  author: George Zerveas and Srideepika Jayaraman and Dhaval Patel and Anuradha Bhamidipaty and Carsten Eickhoff
  title: A transformer-based framework for multivariate time series representation learning
  booktitle: Proceedings of the 27th ACM SIGKDD conference on knowledge discovery & data mining
  pages: 2114–2124
  year: 2021
izmailov2018:
  for: [method/swa]
  author: Izmailov, P. and Podoprikhin, D. and Garipov, T. and Vetrov, D. and Wilson, A. G.
  title: Averaging weights leads to wider optima and better generalization
  howpublished: arXiv:1803.05407
  year: 2018
piontonachini2019:
  for: [method/iclabel]
  author: Pion-Tonachini, Luca and Kreutz-Delgado, Ken and Makeig, Scott
  title: "ICLabel: An automated electroencephalographic independent component classifier, dataset, and website"
  journal: NeuroImage
  volume: 198
  pages: 181–197
  year: 2019
  doi: 10.1016/j.neuroimage.2019.05.026

# Libraries. `organization` stands for an author who is not a person.
eegad:
  for: [package/eegad]
  organization: The eegad authors
  title: "eegad: detecting Alzheimer's disease from EEG, with subject-level evaluation"
gramfort2013:
  for: [package/mne]
  author: Gramfort, Alexandre and Luessi, Martin and Larson, Eric and Engemann, Denis and Strohmeier, Daniel and Brodbeck, Christian and Goj, Roman and Jas, Mainak and Brooks, Teon and Parkkonen, Lauri and Hämäläinen, Matti
  title: MEG and EEG data analysis with MNE-Python
  journal: Frontiers in Neuroscience
  volume: 7
  pages: 267
  year: 2013
  doi: 10.3389/fnins.2013.00267
li2022:
  for: [package/mne-icalabel]
  author: Li, Adam and Feitelberg, Jacob and Saini, Anand Prakash and Höchenberger, Richard and Scheltienne, Mathieu
  title: "MNE-ICALabel: Automatically annotating ICA components with ICLabel in Python"
  journal: Journal of Open Source Software
  volume: 7
  number: 76
  pages: 4484
  year: 2022
  doi: 10.21105/joss.04484
schirrmeister2017:
  for: [package/braindecode]
  author: Schirrmeister, Robin Tibor and Springenberg, Jost Tobias and Fiederer, Lukas Dominique Josef and Glasstetter, Martin and Eggensperger, Katharina and Tangermann, Michael and Hutter, Frank and Burgard, Wolfram and Ball, Tonio
  title: Deep learning with convolutional neural networks for EEG decoding and visualization
  journal: Human Brain Mapping
  year: 2017
  doi: 10.1002/hbm.23730
pytorch:
  for: [package/torch]
  organization: PyTorch Team
  title: PyTorch
  url: https://pytorch.org
lightning:
  for: [package/pytorch-lightning]
  organization: Lightning AI et al.
  title: PyTorch Lightning
  url: https://github.com/Lightning-AI/lightning
numpy:
  for: [package/numpy]
  author: Travis E. Oliphant and others
  title: NumPy
  url: https://numpy.org
scikitlearn:
  for: [package/scikit-learn]
  title: scikit-learn
  url: https://scikit-learn.org
