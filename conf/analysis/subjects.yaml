name: subjects
