from shark_bayes.cli.app import launch

if __name__ == "__main__":
    launch()
