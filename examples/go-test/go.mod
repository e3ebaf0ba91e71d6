module camera

go 1.19
