from sca_opt.cli import main

if __name__ == "__main__":
    main()
