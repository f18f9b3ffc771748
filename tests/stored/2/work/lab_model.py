from torch import nn


class Net(nn.Module):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.filters = nn.Conv1d(n_channels, 2, 5)
        self.out = nn.Linear(2, n_classes)

    def forward(self, x):
        return self.out(self.filters(x).square().mean(-1))
